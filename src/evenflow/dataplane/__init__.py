"""Making real packets follow an allocation, on Linux routers and OpenFlow switches."""
