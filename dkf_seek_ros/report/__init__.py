"""A run's output: data files, pictures and the HTML report."""
