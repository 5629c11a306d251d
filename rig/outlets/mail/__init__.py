"""Nightly reports and alerts. This file imports nothing, so that each process loads only its part."""
