# yaml-language-server: $schema=../budgets.schema.json
defaults:
  slack: "#datadog-costs"

budgets:
  - name: payments
    tags: {team: payments, env: [prod, "canary-*"]}
    amount: 12500
    slack: "#payments-alerts"
    mention: S012AB3CD # Called when the budget is over, or heading there.
    notify:
      - {route: "#finance", kinds: [over]} # Finance hears only of an overrun.

  - name: teams # One budget a team, new teams included: teams/search, teams/checkout...
    for_each: team
    amount: auto # The last three closed months' average, plus headroom.
    headroom: 15
    slack: "#team-{value}"
    overrides:
      search: {amount: 9000}

  - name: untagged # No team tag, and what cannot be allocated.
    tags: {team: null}
    amount: 4000

  - name: logs # No tags: the whole account.
    products: ["logs_*"]
    amount: 40000
    thresholds: [80, 100, 120]
    forecast_thresholds: [100, 125]

  - name: account
    period: quarter
    fiscal_year_start: 2
    amount: 450000
    amounts:
      2027-11: 180000 # Peak season. Each other month gets a third of `amount`.
