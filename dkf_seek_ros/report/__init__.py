"""What a run leaves behind: files, pictures and the page."""
