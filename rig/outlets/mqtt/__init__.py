"""The live topics. This file imports nothing, so that the built-in broker stays small."""
