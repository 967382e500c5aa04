"""Linux routers, programmed over netlink."""
