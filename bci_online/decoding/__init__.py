"""From samples to a control signal: the pipeline, its decoders and their fitting."""
