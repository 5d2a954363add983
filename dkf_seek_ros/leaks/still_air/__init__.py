"""Leaks in still air and draughts, where no plume has a known shape: they are the tops of the gas."""
