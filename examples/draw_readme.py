"""Draw the README's picture, which is one of the report's, from the example link."""

from pathlib import Path

import tapsmith

HERE = Path(__file__).parent
figure = tapsmith.plots.eye(tapsmith.design(HERE / "backplane.toml"))
(HERE.parent / "docs" / "eye.png").write_bytes(figure.png(90))
