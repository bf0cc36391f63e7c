"""Slack, by bot token or incoming webhook. Only Slack's own word counts as success."""

import re

from requests import Response

from ddbudget.notify.blocks import payload
from ddbudget.notify.post import Body, Format, Post, PostError, RefusedError, Send, WrongFormatError

_PASSING = {
    "fatal_error",
    "internal_error",
    "org_login_required",
    "rate_limited",
    "ratelimited",
    "request_timeout",
    "service_unavailable",
    "team_added_to_org",
}
_OF_THE_ROUTE = {
    "channel_is_archived",
    "channel_not_found",
    "invalid_auth",
    "is_archived",
    "no_service",
    "not_in_channel",
    "token_revoked",
}
"""Refusals that a plainer message would meet too."""
_NOT_SLACK = (
    'it answered HTTP {}, but not as Slack does. In the secret, give it "format": "teams" '
    'if it is Teams, or "format": "json" if it is a program'
)


def _deliver(post: Post, site: str, send: Send) -> str | None:
    """Returns the message's timestamp, which only a bot gets.

    Slack has many words for a chart or a thread that it will not take, and a webhook may answer
    a chart with a bare 500. So those are met by leaving out the one, and then the other.
    """
    plain, reply = payload(post.message, site, chart=False), post.reply
    thread = {"thread_ts": reply.thread_ts, "reply_broadcast": reply.broadcast} if reply else {}
    if post.message.chart:
        response = send(payload(post.message, site) | thread)
        if response.status_code != 500 and not _dislikes_message(response):
            return _timestamp(response)
    response = send(plain | thread)
    return _timestamp(send(plain) if reply and _dislikes_message(response) else response)


def _dislikes_message(response: Response) -> bool:
    error = _error(response)
    return type(error) is RefusedError and str(error) not in _OF_THE_ROUTE


def _timestamp(response: Response) -> str | None:
    if error := _error(response):
        raise error
    return _answer(response).get("ts")


def _error(response: Response) -> PostError | None:
    status, answer = response.status_code, _answer(response)
    if status == 200 and answer.get("ok"):
        return None
    if 200 < status < 300 or (status == 200 and _is_word(response.text.strip())):
        return WrongFormatError(_NOT_SLACK.format(status))
    error = str(answer.get("error", ""))
    worded = _is_word(error)
    passing = status >= 500 or status == 408 or error in _PASSING or (status == 200 and not worded)
    return (PostError if passing else RefusedError)(error if worded else f"HTTP {status}")


def _is_word(text: str) -> bool:
    return bool(re.fullmatch(r"\w{1,60}", text))


def _answer(response: Response) -> Body:
    """The Web API answers in JSON, and a webhook with one word."""
    try:
        return dict(response.json())
    except (ValueError, TypeError):
        return {"ok": response.text.strip() == "ok", "error": response.text.strip()}


FORMAT = Format("Slack", _deliver)
