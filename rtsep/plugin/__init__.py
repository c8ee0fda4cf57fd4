"""The VST3 and LV2 plug-in: the engine's kernels, exported into the C shell in `shell/`."""
