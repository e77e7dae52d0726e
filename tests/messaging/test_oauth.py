import pytest

from dockprice.messaging.errors import BrokerUnavailable
from dockprice.messaging.oauth import TokenProvider
from dockprice.messaging.settings import KafkaSettings
from tests.services.mocks import PASSWORD, USER, MockIssuer


def provider(issuer, secret=PASSWORD):
    sasl = {"kafka_protocol": "SASL_PLAINTEXT", "kafka_mechanism": "OAUTHBEARER", "kafka_username": USER}
    return TokenProvider(  # Kafka is not contacted
        KafkaSettings(kafka="127.0.0.1:1", kafka_oauth_token_url=issuer.url, kafka_password=secret, **sasl)
    )


@pytest.mark.parametrize(("lifetime", "tokens"), [(3600, 1), (30, 3)])
def test_a_token_is_used_until_it_is_about_to_expire(lifetime, tokens):
    with MockIssuer(lifetime) as issuer:
        source = provider(issuer)
        assert len({source.fetch() for _ in range(3)}) == tokens


def test_a_wrong_secret_names_the_setting_and_not_the_secret():
    with (
        MockIssuer() as issuer,
        pytest.raises(BrokerUnavailable, match=r"TOKEN_URL.*invalid_client") as refusal,
    ):
        provider(issuer, "wrong-horse").fetch()
    assert "wrong-horse" not in str(refusal.value)
