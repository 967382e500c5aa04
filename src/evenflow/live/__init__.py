"""Agents as long-lived processes over NATS.

One agent: `service` is the process, `runtime` its loop, `pace` its clock and `store` its memory.
An operator: `deployment` writes the files, `remote` talks to agents and `local` runs them here.
"""
