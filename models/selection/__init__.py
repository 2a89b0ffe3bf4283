"""Tests of fit, and the choice of a segment's model."""
