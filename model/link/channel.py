"""The [channel] table of a link file."""

from typing import Self

from pydantic import Field, model_validator

from tapsmith.model.link.section import Count, File, Number, Numbers, Section


class ChannelSection(Section):
    """What lies between the symbols and the receiver's samples."""

    file: File | None = Field(None, description="Touchstone file, relative to the link file")
    pulse: Numbers | None = Field(
        None, description="the sampled response to one symbol, in place of a file"
    )
    baud: Number | None = Field(None, gt=0, description="symbols per second")
    noise_rms: Number | None = Field(
        None, gt=0, description="noise per sample, both rails together"
    )
    snr_db: Number | None = Field(
        None, ge=-100, le=200, description="received signal power over noise power"
    )
    samples_per_symbol: Count = Field(1, ge=1, le=16, description="the receiver's sampling rate")
    ports: tuple[Count, ...] | None = Field(
        None, description="Touchstone ports [in+, in-, out+, out-] or [in, out]; found if not given"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.file is None) == (self.pulse is None):
            raise ValueError("give one of file and pulse")
        if (self.noise_rms is None) == (self.snr_db is None):
            raise ValueError("give the noise as one of noise_rms (such as 0.01) and snr_db")
        return self
