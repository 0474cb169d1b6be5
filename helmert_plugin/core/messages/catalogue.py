"""Every wording, by its kind."""

from . import (
    control_files,
    control_layers,
    drawings,
    exports,
    fits,
    frames,
    matching,
    models,
    other_programs,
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
    drawings,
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
    matching,
    other_programs,
)
CATALOGUE = {kind: wording for topic in TOPICS for kind, wording in topic.WORDINGS.items()}
