"""The Software Catalog's service definitions, in each of the schemas that it holds."""

from .call import Call, Json, RefusalError, identity

_VERSIONS = ("v2.2", "v2.1", "v2", "v1")


def service_definitions(call: Call) -> Json:
    size, number = call.query.get("page[size]", "10"), call.query.get("page[number]", "0")
    if not (size.isdecimal() and number.isdecimal() and 1 <= int(size) <= 100):
        raise RefusalError("page[size] must be between 1 and 100, and page[number] 0 or more")
    first = int(size) * int(number)
    page = list(call.account.catalog.items())[first : first + int(size)]
    return {
        "data": [
            _definition(service, team, _VERSIONS[at % len(_VERSIONS)])
            for at, (service, team) in enumerate(page, start=first)
        ]
    }


def _definition(service: str, team: str | None, version: str) -> Json:
    owner = {"dd-team" if version == "v2" else "team": team} if team else {}
    if version == "v1":
        schema: Json = {"info": {"dd-service": service}, "org": owner}
    else:
        schema = {"dd-service": service, **owner}
    attributes = {
        "meta": {"ingestion-source": "api", "ingested-schema-version": version, "warnings": []},
        "schema": {"schema-version": version, **schema},
    }
    return {"type": "service-definition", "id": identity(service)[:32], "attributes": attributes}
