"""OAuth tokens for aiokafka, by the client credentials grant. librdkafka fetches its own in the same way."""

import asyncio
import ssl

from aiokafka.abc import AbstractTokenProvider
from authlib.integrations.httpx_client import OAuth2Client

from dockprice.messaging.errors import BrokerUnavailable
from dockprice.messaging.settings import KafkaSettings


class TokenProvider(AbstractTokenProvider):
    """aiokafka asks whenever it connects, and gets the same token until a minute before it expires."""

    def __init__(self, settings: KafkaSettings) -> None:
        assert settings.kafka_password
        self._settings = settings
        self._client = OAuth2Client(
            settings.kafka_username,
            settings.kafka_password.get_secret_value(),
            scope=settings.kafka_oauth_scope,
            timeout=5,
            verify=ssl.create_default_context(cafile=settings.kafka_oauth_ca_file),
        )

    async def token(self) -> str:
        return await asyncio.to_thread(self.fetch)

    def extensions(self) -> dict[str, str]:
        pairs = self._settings.kafka_oauth_extensions
        return dict(pair.split("=", 1) for pair in pairs.split(",")) if pairs else {}

    def fetch(self) -> str:
        held, url = self._client.token, self._settings.kafka_oauth_token_url
        try:
            if not held or held.is_expired() is not False:  # None: the issuer did not say when it expires
                held = self._client.fetch_token(url, grant_type="client_credentials")
            return held["access_token"]
        except Exception as error:  # Authlib passes on the errors of whichever HTTP library it found
            place = f"{url} (DOCKPRICE_KAFKA_OAUTH_TOKEN_URL)"
            raise BrokerUnavailable(f"cannot get a token from {place}: {error}") from None
