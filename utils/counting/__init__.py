"""Crater counts in geological units, their ages from Craterstats, and the scores of a catalogue."""
