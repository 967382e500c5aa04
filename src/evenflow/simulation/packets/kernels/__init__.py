"""The compiled part of the packet simulator: links, sources and the loop over their events."""
