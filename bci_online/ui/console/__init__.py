"""The operator's console. Its widgets only show and forward what `logic` decides."""
