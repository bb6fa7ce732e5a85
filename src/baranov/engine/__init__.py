"""Kernels, the tape and its fallback. Nothing else uses other libraries' internals: see docs/engine.md."""
