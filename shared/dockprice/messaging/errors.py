"""What can go wrong between a service and Kafka."""


class BrokerUnavailable(ConnectionError):
    """The broker did not answer, or refused."""


class MessageTooLarge(BrokerUnavailable):
    """The broker is well, but does not take a message of this size."""


class RegistryUnavailable(BrokerUnavailable):
    """The Schema Registry did not answer, or refused. The message is not at fault."""


class Undecodable(ValueError):
    """Bytes that are not a message that this release knows."""
