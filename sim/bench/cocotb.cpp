// The event loop under which cocotb drives a Verilated core.
//
// cocotb's own needs Verilator 5.036, which is newer than what Debian 12 and Ubuntu 24.04 ship.

#include "Vtop.h"
#include "verilated.h"
#include "verilated_vpi.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

extern "C" void vlog_startup_routines_bootstrap();

// Newer versions hold cocotb's writes back until they are asked for; older ones never do.
template <typename Vpi>
static auto apply_writes(int) -> decltype(Vpi::doInertialPuts()) {
    Vpi::doInertialPuts();
}
template <typename Vpi>
static void apply_writes(...) {}

static bool report_changes() {
    apply_writes<VerilatedVpi>(0);
    bool any = false;
    while (VerilatedVpi::callValueCbs()) any = true;
    return any;
}

int main(int argc, char** argv) {
    VerilatedContext& context = *Verilated::defaultContextp();
    context.commandArgs(argc, argv);
    context.threads(1);
    context.fatalOnVpiError(false);
    context.traceEverOn(VM_TRACE);
    Vtop top{&context, ""};
#if VM_TRACE
    VerilatedVcdC waves;
    top.trace(&waves, 99);
    waves.open("waves.vcd");
#endif

    vlog_startup_routines_bootstrap();
    VerilatedVpi::callCbs(cbStartOfSimulation);
    while (!context.gotFinish()) {
        // A clock edge is reported before it is evaluated, so cocotb samples what a register would.
        report_changes();
        for (bool busy = true; busy;) {
            top.eval();
            busy = report_changes();
            busy |= VerilatedVpi::callCbs(cbReadWriteSynch);
            busy |= report_changes();
        }
        VerilatedVpi::callCbs(cbReadOnlySynch);
#if VM_TRACE
        waves.dump(context.time());
#endif
        const QData next = VerilatedVpi::cbNextDeadline();
        if (next == ~0ULL) break;
        context.time(next);
        VerilatedVpi::callCbs(cbNextSimTime);
        VerilatedVpi::callTimedCbs();
    }
    top.final();
    VerilatedVpi::callCbs(cbEndOfSimulation);
#if VM_TRACE
    waves.close();
#endif
}
