"""Trains TS-CAN or DeepPhys, for `pulsekiosk measure --method`."""
