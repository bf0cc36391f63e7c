"""The fields that usage attribution accepts, less ``_usage``. It refuses any other."""

_NAMES = """
    api apm_fargate apm_host apm_usm appsec appsec_fargate asm_serverless_traced_invocations
    bits_ai_investigations browser ci_pipeline_indexed_spans ci_test_indexed_spans
    ci_visibility_itr cloud_siem code_security_host container container_excl_agent
    cspm_containers cspm_hosts custom_event custom_ingested_timeseries custom_timeseries
    cws_containers cws_fargate_task cws_hosts data_jobs_monitoring data_stream_monitoring
    dbm_hosts dbm_queries error_tracking estimated_indexed_spans estimated_ingested_spans
    fargate flex_logs_starter flex_stored_logs functions
    incident_management_monthly_active_users indexed_spans infra_host ingested_logs_bytes
    ingested_spans_bytes invocations lambda_traced_invocations llm_observability llm_spans
    logs_indexed_15day logs_indexed_180day logs_indexed_1day logs_indexed_30day
    logs_indexed_360day logs_indexed_3day logs_indexed_45day logs_indexed_60day
    logs_indexed_7day logs_indexed_90day logs_indexed_custom_retention mobile_app_testing
    ndm_netflow network_device_wireless npm_host obs_pipeline_bytes obs_pipelines_vcpu
    online_archive product_analytics_session profiled_container profiled_fargate profiled_host
    published_app rum_browser_mobile_sessions rum_ingested rum_investigate rum_replay_sessions
    rum_session_replay_add_on sca_fargate sds_scanned_bytes serverless_apps
    siem_analyzed_logs_add_on siem_ingested_bytes snmp universal_service_monitoring
    vuln_management_hosts workflow_executions
"""

USAGE_FIELDS = frozenset(_NAMES.split())
