"""Talk to a Lumastack server: jobs over HTTP, live streams over WebSocket. It needs no JAX."""

from lumastack.client.client import Client
from lumastack.client.publisher import Publisher
from lumastack.client.subscription import Subscription
from lumastack_formats.protocol.documents import Job, StreamStatus

__all__ = ["Client", "Job", "Publisher", "StreamStatus", "Subscription"]
