"""Every wording, by its kind."""

from . import (
    control_files,
    control_layers,
    exports,
    fits,
    frames,
    models,
    outputs,
    points,
    precision,
    processing,
    rasters,
    tables,
    terms,
    vectors,
    verdicts,
)

TOPICS = (
    control_files,
    control_layers,
    exports,
    fits,
    frames,
    models,
    outputs,
    points,
    precision,
    processing,
    rasters,
    tables,
    terms,
    vectors,
    verdicts,
)
CATALOGUE = {kind: wording for topic in TOPICS for kind, wording in topic.WORDINGS.items()}
