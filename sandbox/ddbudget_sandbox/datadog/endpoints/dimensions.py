"""The products on the contract, and what each endpoint calls them."""

from ..calendar import midnight
from ..products import Product
from .call import Call, Json, identity


def active_billing_dimensions(call: Call) -> Json:
    attributes = {
        "month": call.month_text(call.month),
        "values": sorted(product.name for product in call.account.products),
    }
    row_id = identity(call.month)
    return {"data": {"type": "billing_dimensions", "id": row_id, "attributes": attributes}}


def billing_dimension_mapping(call: Call) -> Json:
    month = call.month_in("filter[month]", call.month)
    if not call.has(call.behaviour.mapping, "The billing dimension mapping"):
        return {"data": []}
    rows = [
        {
            "type": "billing_dimensions",
            "id": product.name,
            "attributes": {
                "in_app_label": product.name.replace("_", " ").title(),
                "timestamp": midnight(month).isoformat(),
                "endpoints": [
                    {"id": endpoint, "keys": keys, "status": "OK" if keys else "NOT_FOUND"}
                    for endpoint, keys in _keys(product).items()
                ],
            },
        }
        for product in call.account.products
    ]
    return {"data": rows}


def _keys(product: Product) -> dict[str, list[str]]:
    field = product.usage_field
    return {
        "api/v1/usage/billable-summary": [product.billable_key] if field else [],
        "api/v1/usage/hourly-attribution": [f"{field}_usage"] if field else [],
        "api/v1/usage/monthly-attribution": [f"{field}_percentage", f"{field}_usage"]
        if field
        else [],
        "api/v1/usage/summary": [product.summary_field] if product.summary_field else [],
        "api/v2/usage/hourly_usage": [product.hourly_type] if product.hourly_type else [],
    }
