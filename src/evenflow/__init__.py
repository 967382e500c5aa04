"""Evenflow: traffic engineering that is safe at every step and proves its answers."""
