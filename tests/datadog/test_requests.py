"""Where requests go, and that Datadog's own client would send the same."""

import pytest
from datadog_api_client import ApiClient, Configuration
from datadog_api_client.v1.api.usage_metering_api import UsageMeteringApi as MeteringV1
from datadog_api_client.v2.api.usage_metering_api import UsageMeteringApi as MeteringV2

from ddbudget.datadog.transport import Address
from ddbudget.domain.errors import InputError
from tests.rig import ON_THE_21ST, Rig


def official_endpoints():
    client = ApiClient(Configuration())
    apis = (MeteringV1(client), MeteringV2(client))
    found = (each for api in apis for each in vars(api).values() if hasattr(each, "params_map"))
    return {each.settings["endpoint_path"]: each.params_map.values() for each in found}


def test_the_official_client_knows_our_paths_and_parameters(tmp_path):
    with Rig(tmp_path) as rig:
        datadog = rig.serve(page_size=2)
        rig.check()
    official = official_endpoints()
    for request in datadog.requests:
        parameters = official[request.path]
        required = {each["attribute"] for each in parameters if each.get("required")}
        assert required <= request.query.keys() <= {each["attribute"] for each in parameters}
        assert request.status == 200
    assert len({request.path for request in datadog.requests}) == 9


@pytest.mark.parametrize(
    ("pasted", "site"),
    [
        ("", "datadoghq.com"),
        ("us3.datadoghq.com", "us3.datadoghq.com"),
        (" App.DatadogHQ.eu ", "datadoghq.eu"),
        ("https://us5.datadoghq.com/dashboard/lists?q=a", "us5.datadoghq.com"),
        ("https://api.ap2.datadoghq.com/", "ap2.datadoghq.com"),
        ("uk1.datadoghq.com", "uk1.datadoghq.com"),
        ("app.ddog-gov.com", "ddog-gov.com"),
        ("us2.ddog-gov.com", "us2.ddog-gov.com"),
    ],
)
def test_a_site_is_found_in_whatever_was_pasted(pasted, site):
    assert Address.of(pasted) == Address(site, f"https://api.{site}")


@pytest.mark.parametrize("site", ["datadoghq.com.example", "us9.datadoghq.com", "eu"])
def test_an_unknown_site_is_refused(site):
    with pytest.raises(InputError, match="not a Datadog site"):
        Address.of(site)


@pytest.mark.parametrize(
    "url", ["http://proxy.example", "http://127.0.0.1.example", "https://a:b@proxy.example", "x"]
)
def test_an_address_that_would_expose_the_keys_is_refused(url):
    with pytest.raises(InputError, match="https URL, without a user name or password"):
        Address.of("", url)


def test_plain_http_bypasses_a_proxy(rig):
    proxy = rig.serve()
    rig.serve()
    rig.environment |= {"http_proxy": proxy.url, "no_proxy": None, "NO_PROXY": None}
    assert rig.check().actuals == ON_THE_21ST
    assert proxy.requests == []
