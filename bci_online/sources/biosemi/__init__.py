"""BioSemi ActiveTwo, as ActiView sends it."""
