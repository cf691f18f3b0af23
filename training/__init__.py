"""Trains the pulse network on the simulator. It is not part of the installed package."""
