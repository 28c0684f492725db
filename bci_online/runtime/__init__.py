"""The ring buffer, the threads and the session that joins them."""
