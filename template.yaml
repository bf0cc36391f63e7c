AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: ddbudget tells each team that its Datadog spend is heading past its budget.

# No resource has a fixed name, so that several stacks can share an account.
# `ddbudget demo` and the tests build their stack from this file. They understand the intrinsic
# functions Ref, GetAtt, Sub, If, Equals, Not and And.
# The checkov exceptions that hold for every resource of a type are in .ci/checkov.yaml.

Parameters:
  DatadogSecretArn:
    Type: String
    Description: 'Full ARN of a secret that holds {"api_key": "...", "app_key": "..."}.'
    AllowedPattern: 'arn:aws[a-z-]*:secretsmanager:[a-z0-9-]+:\d{12}:secret:.+-[A-Za-z0-9]{6}'
    ConstraintDescription: must be the secret's full ARN, with its six-character suffix
  DatadogSite:
    Type: String
    Default: datadoghq.com
    Description: The Datadog site of the parent organization, such as datadoghq.eu.
  SlackSecretArn:
    Type: String
    Default: ""
    Description: >-
      Full ARN of a secret that holds any of bot_token, signing_secret and webhooks (for Slack,
      Teams or JSON). Leave it empty for email alone.
    AllowedPattern: '(arn:aws[a-z-]*:secretsmanager:[a-z0-9-]+:\d{12}:secret:.+-[A-Za-z0-9]{6})?'
    ConstraintDescription: must be empty, or the secret's full ARN with its six-character suffix
  DefaultSlackRoute:
    Type: String
    Default: ""
    Description: The channel, or any webhook's name, for the stack's notices and for budgets that name none.
    AllowedPattern: "[^/]*"
    ConstraintDescription: must be a channel or a webhook's name; its URL belongs in the secret
  AlertEmail:
    Type: String
    Default: ""
    Description: An address that gets alerts and alarms as plain text.
    AllowedPattern: '([^@\s]+@[^@\s]+)?'
    ConstraintDescription: must be empty or one email address
  FetchEstimatedSchedule:
    Type: String
    Default: cron(0 6 * * ? *)
    Description: When to fetch estimated and historical cost, in UTC.
    AllowedPattern: '(cron|rate)\(.+\)'
    ConstraintDescription: must be cron(...) or rate(...)
  FetchProjectedSchedule:
    Type: String
    Default: cron(10 6 * * ? *)
    Description: When to fetch Datadog's projection, in UTC.
    AllowedPattern: '(cron|rate)\(.+\)'
    ConstraintDescription: must be cron(...) or rate(...)
  FetchAttributionSchedule:
    Type: String
    Default: cron(20 6 * * ? *)
    Description: When to fetch usage and cost by tag, in UTC.
    AllowedPattern: '(cron|rate)\(.+\)'
    ConstraintDescription: must be cron(...) or rate(...)
  CheckBudgetsSchedule:
    Type: String
    Default: cron(0 8 * * ? *)
    Description: When to check the budgets, in UTC. After the fetches, and at least once a day.
    AllowedPattern: '(cron|rate)\(.+\)'
    ConstraintDescription: must be cron(...) or rate(...)
  DigestSchedule:
    Type: String
    Default: cron(0 9 ? * MON *)
    Description: When to send the digest, in UTC, or "off".
    AllowedPattern: 'off|(cron|rate)\(.+\)'
    ConstraintDescription: must be cron(...), rate(...) or off
  WatchSchedule:
    Type: String
    Default: cron(10 * * * ? *)
    Description: When to look for runaway usage, or "off". The key needs timeseries_query.
    AllowedPattern: 'off|(cron|rate)\(.+\)'
    ConstraintDescription: must be cron(...), rate(...) or off
  EnableSlackCommand:
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
    Description: Whether to deploy the public URL that answers /budget in Slack.
  UsageFields:
    Type: String
    Default: ""
    Description: Corrections to the usage field that splits a product, as product=field,product=field.
    AllowedPattern: '( *[^=, ]+ *= *[^=, ]+ *(,|$))*'
    ConstraintDescription: must read product=field,product=field
  LogRetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 3653]
    Description: How long the functions' logs are kept.

Rules:
  SlackCommandNeedsSecret:
    RuleCondition: !Equals [!Ref EnableSlackCommand, "true"]
    Assertions:
      - Assert: !Not [!Equals [!Ref SlackSecretArn, ""]]
        AssertDescription: EnableSlackCommand needs a SlackSecretArn that holds signing_secret.

Conditions:
  HasSlack: !Not [!Equals [!Ref SlackSecretArn, ""]]
  HasSlackCommand: !And
    - !Not [!Equals [!Ref SlackSecretArn, ""]]
    - !Equals [!Ref EnableSlackCommand, "true"]
  HasEmail: !Not [!Equals [!Ref AlertEmail, ""]]
  HasDigest: !Not [!Equals [!Ref DigestSchedule, "off"]]
  HasWatch: !Not [!Equals [!Ref WatchSchedule, "off"]]

Globals:
  Function:
    Runtime: python3.13
    Architectures: [arm64]
    MemorySize: 512
    Layers: [!Ref SharedLayer]
    Environment:
      Variables:
        POWERTOOLS_SERVICE_NAME: ddbudget
        POWERTOOLS_METRICS_NAMESPACE: ddbudget
        STACK_NAME: !Ref AWS::StackName
        DD_SITE: !Ref DatadogSite

Resources:
  SharedLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata:
      BuildMethod: makefile
      BuildArchitecture: arm64
    Properties:
      LayerName: !Sub ${AWS::StackName}-shared
      ContentUri: shared/
      CompatibleRuntimes: [python3.13]
      CompatibleArchitectures: [arm64]
      RetentionPolicy: Delete

  # ---- Data, which outlives the stack, unless its first deployment fails ----

  BudgetsTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - { AttributeName: name, AttributeType: S }
      KeySchema:
        - { AttributeName: name, KeyType: HASH }
      PointInTimeRecoverySpecification:
        PointInTimeRecoveryEnabled: true

  StateTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - { AttributeName: pk, AttributeType: S }
        - { AttributeName: sk, AttributeType: S }
      KeySchema:
        - { AttributeName: pk, KeyType: HASH }
        - { AttributeName: sk, KeyType: RANGE }
      TimeToLiveSpecification:
        AttributeName: expires_at
        Enabled: true
      PointInTimeRecoverySpecification:
        PointInTimeRecoveryEnabled: true

  SnapshotBucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Metadata:
      checkov:
        skip:
          - id: CKV_AWS_18
            comment: Access logs need a second bucket, and nothing here is served to anyone.
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: { SSEAlgorithm: AES256 }
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      VersioningConfiguration:
        Status: Enabled
      # Snapshots never expire: they are each tag's history, and Datadog cannot give it again.
      LifecycleConfiguration:
        Rules:
          - Id: ReplacedVersions
            Status: Enabled
            NoncurrentVersionExpiration: { NoncurrentDays: 30 }
            ExpiredObjectDeleteMarker: true
            AbortIncompleteMultipartUpload: { DaysAfterInitiation: 1 }
          - Id: AbandonedFetches
            Status: Enabled
            Prefix: unfinished/
            ExpirationInDays: 3
            NoncurrentVersionExpiration: { NoncurrentDays: 1 }

  SnapshotBucketPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref SnapshotBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt SnapshotBucket.Arn, !Sub "${SnapshotBucket.Arn}/*"]
            Condition:
              Bool: { aws:SecureTransport: "false" }

  # ---- Topics and queues ----

  AlertsTopic:
    Type: AWS::SNS::Topic
    Properties:
      KmsMasterKeyId: alias/aws/sns

  AlertsTopicPolicy:
    Type: AWS::SNS::TopicPolicy
    Properties:
      Topics: [!Ref AlertsTopic]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sns:Publish
            Resource: !Ref AlertsTopic
            Condition:
              Bool: { aws:SecureTransport: "false" }

  # Email has its own topic because SNS cannot send both message attributes and a text per protocol.
  EmailTopic:
    Type: AWS::SNS::Topic
    Properties:
      DisplayName: ddbudget
      KmsMasterKeyId: alias/aws/sns

  EmailTopicPolicy:
    Type: AWS::SNS::TopicPolicy
    Properties:
      Topics: [!Ref EmailTopic]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sns:Publish
            Resource: !Ref EmailTopic
            Condition:
              Bool: { aws:SecureTransport: "false" }

  AlarmsTopic:
    Type: AWS::SNS::Topic
    Metadata:
      checkov:
        skip:
          - id: CKV_AWS_26
            comment: >-
              CloudWatch cannot publish to a topic under alias/aws/sns, and a customer key would
              add $1 to a bill of under $3 a month. Alarms carry no budget, tag or cost.
    Properties:
      DisplayName: ddbudget alarms

  AlarmsTopicPolicy:
    Type: AWS::SNS::TopicPolicy
    Properties:
      Topics: [!Ref AlarmsTopic]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: FromOurAlarms
            Effect: Allow
            Principal: { Service: cloudwatch.amazonaws.com }
            Action: sns:Publish
            Resource: !Ref AlarmsTopic
            Condition:
              StringEquals: { aws:SourceAccount: !Ref AWS::AccountId }
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sns:Publish
            Resource: !Ref AlarmsTopic
            Condition:
              Bool: { aws:SecureTransport: "false" }

  AlertsToEmail:
    Type: AWS::SNS::Subscription
    Condition: HasEmail
    Properties:
      TopicArn: !Ref EmailTopic
      Protocol: email
      Endpoint: !Ref AlertEmail

  AlarmsToEmail:
    Type: AWS::SNS::Subscription
    Condition: HasEmail
    Properties:
      TopicArn: !Ref AlarmsTopic
      Protocol: email
      Endpoint: !Ref AlertEmail

  AlertsToSlack:
    Type: AWS::SNS::Subscription
    Condition: HasSlack
    DependsOn: [SlackQueuePolicy, DeadLetterQueuePolicy]
    Properties:
      TopicArn: !Ref AlertsTopic
      Protocol: sqs
      Endpoint: !GetAtt SlackQueue.Arn
      RawMessageDelivery: true
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn

  AlarmsToSlack:
    Type: AWS::SNS::Subscription
    Condition: HasSlack
    DependsOn: [SlackQueuePolicy, DeadLetterQueuePolicy]
    Properties:
      TopicArn: !Ref AlarmsTopic
      Protocol: sqs
      Endpoint: !GetAtt SlackQueue.Arn
      RawMessageDelivery: true
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn

  SlackQueue:
    Type: AWS::SQS::Queue
    Condition: HasSlack
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 1860 # Six of the notifier's timeouts plus its batching window, as AWS advises.
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn
        maxReceiveCount: 5

  SlackQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Condition: HasSlack
    Properties:
      Queues: [!Ref SlackQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: FromOurTopics
            Effect: Allow
            Principal: { Service: sns.amazonaws.com }
            Action: sqs:SendMessage
            Resource: !GetAtt SlackQueue.Arn
            Condition:
              ArnEquals:
                aws:SourceArn: [!Ref AlertsTopic, !Ref AlarmsTopic]
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: !GetAtt SlackQueue.Arn
            Condition:
              Bool: { aws:SecureTransport: "false" }

  DeadLetterQueue:
    Type: AWS::SQS::Queue
    Condition: HasSlack
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600 # 14 days, the most that SQS allows.

  DeadLetterQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Condition: HasSlack
    Properties:
      Queues: [!Ref DeadLetterQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: FromOurTopics
            Effect: Allow
            Principal: { Service: sns.amazonaws.com }
            Action: sqs:SendMessage
            Resource: !GetAtt DeadLetterQueue.Arn
            Condition:
              ArnEquals:
                aws:SourceArn: [!Ref AlertsTopic, !Ref AlarmsTopic]
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: !GetAtt DeadLetterQueue.Arn
            Condition:
              Bool: { aws:SecureTransport: "false" }

  # Schedules invoke asynchronously and never see a failure, so Lambda keeps the failed event here.
  FailedEventsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  FailedEventsQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref FailedEventsQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: !GetAtt FailedEventsQueue.Arn
            Condition:
              Bool: { aws:SecureTransport: "false" }

  # ---- fetch_estimated ----

  FetchEstimatedFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Stores Datadog's estimated and historical cost, and billable usage.
      CodeUri: functions/fetch_estimated/
      Handler: app.handler
      Timeout: 900
      Role: !GetAtt FetchEstimatedRole.Arn
      LoggingConfig:
        LogGroup: !Ref FetchEstimatedLogs
      Environment:
        Variables:
          DATADOG_SECRET_ARN: !Ref DatadogSecretArn
          SNAPSHOT_BUCKET: !Ref SnapshotBucket
          BUDGETS_TABLE: !Ref BudgetsTable
          CHECK_FUNCTION: !Ref CheckBudgetsFunction
      RecursiveLoop: Allow # A long fetch continues itself up to 30 times; Lambda would stop it at 16.
      EventInvokeConfig:
        MaximumRetryAttempts: 1
        DestinationConfig:
          OnFailure:
            Type: SQS
            Destination: !GetAtt FailedEventsQueue.Arn
      Events:
        Schedule:
          Type: ScheduleV2
          Properties:
            OmitName: true
            ScheduleExpression: !Ref FetchEstimatedSchedule

  FetchEstimatedRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: { Service: lambda.amazonaws.com }
            Action: sts:AssumeRole
      Policies:
        - PolicyName: fetch_estimated
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref DatadogSecretArn
              - Effect: Allow
                Action: dynamodb:Scan
                Resource: !GetAtt BudgetsTable.Arn
              - Effect: Allow
                Action: s3:ListBucket
                Resource: !GetAtt SnapshotBucket.Arn
              - Effect: Allow
                Action: s3:GetObject
                Resource:
                  - !Sub ${SnapshotBucket.Arn}/account/*
                  - !Sub ${SnapshotBucket.Arn}/unfinished/*
                  - !Sub ${SnapshotBucket.Arn}/historical/*
              - Effect: Allow
                Action: s3:PutObject
                Resource:
                  - !Sub ${SnapshotBucket.Arn}/account/*
                  - !Sub ${SnapshotBucket.Arn}/fetches/*
                  - !Sub ${SnapshotBucket.Arn}/unfinished/*
                  - !Sub ${SnapshotBucket.Arn}/estimated/*
                  - !Sub ${SnapshotBucket.Arn}/historical/*
                  - !Sub ${SnapshotBucket.Arn}/billable/*
              - Effect: Allow
                Action: s3:DeleteObject
                Resource: !Sub ${SnapshotBucket.Arn}/unfinished/*
              - Effect: Allow
                Action: lambda:InvokeFunction
                Resource: !GetAtt CheckBudgetsFunction.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt FailedEventsQueue.Arn
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt FetchEstimatedLogs.Arn

  # Apart from the role, which would otherwise depend on the function that depends on it.
  FetchEstimatedContinuation:
    Type: AWS::IAM::Policy
    Properties:
      PolicyName: continue
      Roles: [!Ref FetchEstimatedRole]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: lambda:InvokeFunction
            Resource: !GetAtt FetchEstimatedFunction.Arn

  FetchEstimatedLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  FetchEstimatedErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: >-
        fetch_estimated failed. Run `ddbudget doctor`, mend what it names, then `ddbudget run`. See
        "A fetch failed" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions:
        - { Name: FunctionName, Value: !Ref FetchEstimatedFunction }
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmsTopic]

  # ---- fetch_projected ----

  FetchProjectedFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Stores Datadog's projected cost.
      CodeUri: functions/fetch_projected/
      Handler: app.handler
      Timeout: 900
      Role: !GetAtt FetchProjectedRole.Arn
      LoggingConfig:
        LogGroup: !Ref FetchProjectedLogs
      Environment:
        Variables:
          DATADOG_SECRET_ARN: !Ref DatadogSecretArn
          SNAPSHOT_BUCKET: !Ref SnapshotBucket
          CHECK_FUNCTION: !Ref CheckBudgetsFunction
      RecursiveLoop: Allow # A long fetch continues itself up to 30 times; Lambda would stop it at 16.
      EventInvokeConfig:
        MaximumRetryAttempts: 1
        DestinationConfig:
          OnFailure:
            Type: SQS
            Destination: !GetAtt FailedEventsQueue.Arn
      Events:
        Schedule:
          Type: ScheduleV2
          Properties:
            OmitName: true
            ScheduleExpression: !Ref FetchProjectedSchedule

  FetchProjectedRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: { Service: lambda.amazonaws.com }
            Action: sts:AssumeRole
      Policies:
        - PolicyName: fetch_projected
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref DatadogSecretArn
              - Effect: Allow
                Action: s3:ListBucket
                Resource: !GetAtt SnapshotBucket.Arn
              - Effect: Allow
                Action: s3:GetObject
                Resource:
                  - !Sub ${SnapshotBucket.Arn}/account/*
                  - !Sub ${SnapshotBucket.Arn}/unfinished/*
              - Effect: Allow
                Action: s3:PutObject
                Resource:
                  - !Sub ${SnapshotBucket.Arn}/account/*
                  - !Sub ${SnapshotBucket.Arn}/fetches/*
                  - !Sub ${SnapshotBucket.Arn}/unfinished/*
                  - !Sub ${SnapshotBucket.Arn}/projected/*
              - Effect: Allow
                Action: s3:DeleteObject
                Resource: !Sub ${SnapshotBucket.Arn}/unfinished/*
              - Effect: Allow
                Action: lambda:InvokeFunction
                Resource: !GetAtt CheckBudgetsFunction.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt FailedEventsQueue.Arn
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt FetchProjectedLogs.Arn

  # Apart from the role, which would otherwise depend on the function that depends on it.
  FetchProjectedContinuation:
    Type: AWS::IAM::Policy
    Properties:
      PolicyName: continue
      Roles: [!Ref FetchProjectedRole]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: lambda:InvokeFunction
            Resource: !GetAtt FetchProjectedFunction.Arn

  FetchProjectedLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  FetchProjectedErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: >-
        fetch_projected failed. Run `ddbudget doctor`, mend what it names, then `ddbudget run`. See
        "A fetch failed" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions:
        - { Name: FunctionName, Value: !Ref FetchProjectedFunction }
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmsTopic]

  # ---- fetch_attribution ----

  FetchAttributionFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Stores Datadog's usage and cost by tag.
      CodeUri: functions/fetch_attribution/
      MemorySize: 1024 # Sets how many rows are accepted. Give the check and the watch as much.
      Handler: app.handler
      Timeout: 900
      Role: !GetAtt FetchAttributionRole.Arn
      LoggingConfig:
        LogGroup: !Ref FetchAttributionLogs
      Environment:
        Variables:
          DATADOG_SECRET_ARN: !Ref DatadogSecretArn
          SNAPSHOT_BUCKET: !Ref SnapshotBucket
          BUDGETS_TABLE: !Ref BudgetsTable
          CHECK_FUNCTION: !Ref CheckBudgetsFunction
      RecursiveLoop: Allow # A long fetch continues itself up to 30 times; Lambda would stop it at 16.
      EventInvokeConfig:
        MaximumRetryAttempts: 1
        DestinationConfig:
          OnFailure:
            Type: SQS
            Destination: !GetAtt FailedEventsQueue.Arn
      Events:
        Schedule:
          Type: ScheduleV2
          Properties:
            OmitName: true
            ScheduleExpression: !Ref FetchAttributionSchedule

  FetchAttributionRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: { Service: lambda.amazonaws.com }
            Action: sts:AssumeRole
      Policies:
        - PolicyName: fetch_attribution
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref DatadogSecretArn
              - Effect: Allow
                Action: dynamodb:Scan
                Resource: !GetAtt BudgetsTable.Arn
              - Effect: Allow
                Action: s3:ListBucket
                Resource: !GetAtt SnapshotBucket.Arn
              - Effect: Allow
                Action: s3:GetObject
                Resource:
                  - !Sub ${SnapshotBucket.Arn}/account/*
                  - !Sub ${SnapshotBucket.Arn}/unfinished/*
                  - !Sub ${SnapshotBucket.Arn}/estimated/*
                  - !Sub ${SnapshotBucket.Arn}/historical/*
                  - !Sub ${SnapshotBucket.Arn}/billable/*
                  - !Sub ${SnapshotBucket.Arn}/usage/*
                  - !Sub ${SnapshotBucket.Arn}/attribution/*
                  - !Sub ${SnapshotBucket.Arn}/mapping/*
                  - !Sub ${SnapshotBucket.Arn}/hourly/*
              - Effect: Allow
                Action: s3:PutObject
                Resource:
                  - !Sub ${SnapshotBucket.Arn}/account/*
                  - !Sub ${SnapshotBucket.Arn}/fetches/*
                  - !Sub ${SnapshotBucket.Arn}/unfinished/*
                  - !Sub ${SnapshotBucket.Arn}/usage/*
                  - !Sub ${SnapshotBucket.Arn}/attribution/*
                  - !Sub ${SnapshotBucket.Arn}/mapping/*
                  - !Sub ${SnapshotBucket.Arn}/hourly/*
              - Effect: Allow
                Action: s3:DeleteObject
                Resource: !Sub ${SnapshotBucket.Arn}/unfinished/*
              - Effect: Allow
                Action: lambda:InvokeFunction
                Resource: !GetAtt CheckBudgetsFunction.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt FailedEventsQueue.Arn
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt FetchAttributionLogs.Arn

  # Apart from the role, which would otherwise depend on the function that depends on it.
  FetchAttributionContinuation:
    Type: AWS::IAM::Policy
    Properties:
      PolicyName: continue
      Roles: [!Ref FetchAttributionRole]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: lambda:InvokeFunction
            Resource: !GetAtt FetchAttributionFunction.Arn

  FetchAttributionLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  FetchAttributionErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: >-
        fetch_attribution failed. Run `ddbudget doctor`, mend what it names, then `ddbudget run`.
        See "A fetch failed" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions:
        - { Name: FunctionName, Value: !Ref FetchAttributionFunction }
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmsTopic]

  # ---- check_budgets ----

  CheckBudgetsFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Holds the stored snapshots against the budgets and publishes alerts.
      CodeUri: functions/check_budgets/
      MemorySize: 1024 # Holds up to three tables of usage rows at once.
      Handler: app.handler
      Timeout: 900
      Role: !GetAtt CheckBudgetsRole.Arn
      LoggingConfig:
        LogGroup: !Ref CheckBudgetsLogs
      Environment:
        Variables:
          SNAPSHOT_BUCKET: !Ref SnapshotBucket
          BUDGETS_TABLE: !Ref BudgetsTable
          STATE_TABLE: !Ref StateTable
          ALERTS_TOPIC_ARN: !Ref AlertsTopic
          EMAIL_TOPIC_ARN: !Ref EmailTopic
          DEFAULT_SLACK_ROUTE: !Ref DefaultSlackRoute
          USAGE_FIELDS: !Ref UsageFields
      EventInvokeConfig:
        MaximumRetryAttempts: 1
        DestinationConfig:
          OnFailure:
            Type: SQS
            Destination: !GetAtt FailedEventsQueue.Arn
      Events:
        Schedule:
          Type: ScheduleV2
          Properties:
            OmitName: true
            ScheduleExpression: !Ref CheckBudgetsSchedule

  CheckBudgetsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: { Service: lambda.amazonaws.com }
            Action: sts:AssumeRole
      Policies:
        - PolicyName: check_budgets
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: dynamodb:Scan
                Resource: !GetAtt BudgetsTable.Arn
              - Effect: Allow
                Action: s3:ListBucket
                Resource: !GetAtt SnapshotBucket.Arn
              - Effect: Allow
                Action: s3:GetObject
                Resource:
                  - !Sub ${SnapshotBucket.Arn}/account/*
                  - !Sub ${SnapshotBucket.Arn}/fetches/*
                  - !Sub ${SnapshotBucket.Arn}/estimated/*
                  - !Sub ${SnapshotBucket.Arn}/historical/*
                  - !Sub ${SnapshotBucket.Arn}/billable/*
                  - !Sub ${SnapshotBucket.Arn}/projected/*
                  - !Sub ${SnapshotBucket.Arn}/usage/*
                  - !Sub ${SnapshotBucket.Arn}/attribution/*
                  - !Sub ${SnapshotBucket.Arn}/mapping/*
                  - !Sub ${SnapshotBucket.Arn}/hourly/*
                  - !Sub ${SnapshotBucket.Arn}/results/*
                  - !Sub ${SnapshotBucket.Arn}/amounts/*
                  - !Sub ${SnapshotBucket.Arn}/catalog/*
                  - !Sub ${SnapshotBucket.Arn}/surges/*
                  - !Sub ${SnapshotBucket.Arn}/closing/*
                  - !Sub ${SnapshotBucket.Arn}/exported/*
              - Effect: Allow
                Action: s3:PutObject
                Resource:
                  - !Sub ${SnapshotBucket.Arn}/results/*
                  - !Sub ${SnapshotBucket.Arn}/amounts/*
                  - !Sub ${SnapshotBucket.Arn}/closing/*
                  - !Sub ${SnapshotBucket.Arn}/exported/*
              - Effect: Allow # It deletes a file that a corrected bill has made out of date.
                Action: [s3:PutObject, s3:DeleteObject]
                Resource: !Sub ${SnapshotBucket.Arn}/exports/*
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !GetAtt StateTable.Arn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: [watch, outbox, snooze]
              - Effect: Allow
                Action: dynamodb:PutItem
                Resource: !GetAtt StateTable.Arn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: [watch, outbox]
              - Effect: Allow
                Action: [dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !GetAtt StateTable.Arn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: [outbox, mailing]
              - Effect: Allow
                Action: sns:Publish
                Resource: [!Ref AlertsTopic, !Ref EmailTopic]
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt FailedEventsQueue.Arn
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt CheckBudgetsLogs.Arn

  CheckBudgetsLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  CheckBudgetsErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: >-
        check_budgets failed. Read the error in its log, mend the cause, then `ddbudget run`. See
        "The check failed" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions:
        - { Name: FunctionName, Value: !Ref CheckBudgetsFunction }
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmsTopic]

  NoCheckAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: >-
        No budget check has succeeded for over a day, or the stack is new. Run `ddbudget run` and
        read what it reports. See "No check for over a day" in docs/runbook.md.
      Namespace: ddbudget
      MetricName: ChecksSucceeded
      Dimensions:
        - { Name: service, Value: ddbudget }
        - { Name: stack, Value: !Ref AWS::StackName }
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 26 # A day, and two hours for a late start and a retry.
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching
      AlarmActions: [!Ref AlarmsTopic]

  # ---- watch_usage ----

  WatchUsageFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Looks for runaway usage in Datadog's estimated usage metrics.
      CodeUri: functions/watch_usage/
      MemorySize: 1024 # Holds the usage rows, and five weeks of hours for every service.
      Handler: app.handler
      Timeout: 600
      Role: !GetAtt WatchUsageRole.Arn
      LoggingConfig:
        LogGroup: !Ref WatchUsageLogs
      Environment:
        Variables:
          DATADOG_SECRET_ARN: !Ref DatadogSecretArn
          SNAPSHOT_BUCKET: !Ref SnapshotBucket
          BUDGETS_TABLE: !Ref BudgetsTable
          STATE_TABLE: !Ref StateTable
          ALERTS_TOPIC_ARN: !Ref AlertsTopic
          EMAIL_TOPIC_ARN: !Ref EmailTopic
          DEFAULT_SLACK_ROUTE: !Ref DefaultSlackRoute
          USAGE_FIELDS: !Ref UsageFields
      EventInvokeConfig:
        MaximumRetryAttempts: 0 # The next hour is the retry, and the rate limit is shared.
        DestinationConfig:
          OnFailure:
            Type: SQS
            Destination: !GetAtt FailedEventsQueue.Arn
      Events:
        Schedule:
          Type: ScheduleV2
          Properties:
            OmitName: true
            State: !If [HasWatch, ENABLED, DISABLED]
            ScheduleExpression: !If [HasWatch, !Ref WatchSchedule, rate(1 hour)]

  WatchUsageRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: { Service: lambda.amazonaws.com }
            Action: sts:AssumeRole
      Policies:
        - PolicyName: watch_usage
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref DatadogSecretArn
              - Effect: Allow
                Action: dynamodb:Scan
                Resource: !GetAtt BudgetsTable.Arn
              - Effect: Allow
                Action: s3:ListBucket
                Resource: !GetAtt SnapshotBucket.Arn
              - Effect: Allow
                Action: s3:GetObject
                Resource:
                  - !Sub ${SnapshotBucket.Arn}/account/*
                  - !Sub ${SnapshotBucket.Arn}/estimated/*
                  - !Sub ${SnapshotBucket.Arn}/historical/*
                  - !Sub ${SnapshotBucket.Arn}/billable/*
                  - !Sub ${SnapshotBucket.Arn}/projected/*
                  - !Sub ${SnapshotBucket.Arn}/usage/*
                  - !Sub ${SnapshotBucket.Arn}/attribution/*
                  - !Sub ${SnapshotBucket.Arn}/mapping/*
                  - !Sub ${SnapshotBucket.Arn}/hourly/*
                  - !Sub ${SnapshotBucket.Arn}/amounts/*
                  - !Sub ${SnapshotBucket.Arn}/catalog/*
                  - !Sub ${SnapshotBucket.Arn}/surges/*
              - Effect: Allow
                Action: s3:PutObject
                Resource:
                  - !Sub ${SnapshotBucket.Arn}/catalog/*
                  - !Sub ${SnapshotBucket.Arn}/surges/*
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !GetAtt StateTable.Arn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: [watch, outbox, snooze]
              - Effect: Allow
                Action: dynamodb:PutItem
                Resource: !GetAtt StateTable.Arn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: [watch, outbox]
              - Effect: Allow
                Action: [dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !GetAtt StateTable.Arn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: [outbox, mailing]
              - Effect: Allow
                Action: sns:Publish
                Resource: [!Ref AlertsTopic, !Ref EmailTopic]
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt FailedEventsQueue.Arn
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt WatchUsageLogs.Arn

  WatchUsageLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  WatchUsageErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: >-
        watch_usage has failed for three hours. Run `ddbudget doctor`; the daily check is not
        affected. See "The watch failed" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions:
        - { Name: FunctionName, Value: !Ref WatchUsageFunction }
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 3 # One bad hour at Datadog loses nothing: the next run sees the same hours.
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmsTopic]

  # ---- send_digest ----

  SendDigestFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Publishes each route's budgets, the worst first.
      CodeUri: functions/send_digest/
      Handler: app.handler
      Timeout: 300
      Role: !GetAtt SendDigestRole.Arn
      LoggingConfig:
        LogGroup: !Ref SendDigestLogs
      Environment:
        Variables:
          SNAPSHOT_BUCKET: !Ref SnapshotBucket
          STATE_TABLE: !Ref StateTable
          ALERTS_TOPIC_ARN: !Ref AlertsTopic
          EMAIL_TOPIC_ARN: !Ref EmailTopic
          DEFAULT_SLACK_ROUTE: !Ref DefaultSlackRoute
      EventInvokeConfig:
        MaximumRetryAttempts: 1
        DestinationConfig:
          OnFailure:
            Type: SQS
            Destination: !GetAtt FailedEventsQueue.Arn
      Events:
        Schedule:
          Type: ScheduleV2
          Properties:
            OmitName: true
            State: !If [HasDigest, ENABLED, DISABLED]
            # A disabled schedule still needs a valid expression.
            ScheduleExpression: !If [HasDigest, !Ref DigestSchedule, rate(7 days)]

  SendDigestRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: { Service: lambda.amazonaws.com }
            Action: sts:AssumeRole
      Policies:
        - PolicyName: send_digest
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: s3:ListBucket
                Resource: !GetAtt SnapshotBucket.Arn
              - Effect: Allow
                Action: s3:GetObject
                Resource:
                  - !Sub ${SnapshotBucket.Arn}/account/*
                  - !Sub ${SnapshotBucket.Arn}/results/*
                  - !Sub ${SnapshotBucket.Arn}/digest/*
              - Effect: Allow
                Action: s3:PutObject
                Resource: !Sub ${SnapshotBucket.Arn}/digest/*
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !GetAtt StateTable.Arn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: [watch, outbox, snooze]
              - Effect: Allow
                Action: dynamodb:PutItem
                Resource: !GetAtt StateTable.Arn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: [watch, outbox]
              - Effect: Allow
                Action: [dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !GetAtt StateTable.Arn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: [outbox, mailing]
              - Effect: Allow
                Action: sns:Publish
                Resource: [!Ref AlertsTopic, !Ref EmailTopic]
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt FailedEventsQueue.Arn
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt SendDigestLogs.Arn

  SendDigestLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  SendDigestErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: >-
        send_digest failed. Read the error in its log; alerts are not affected. See "The digest
        failed" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions:
        - { Name: FunctionName, Value: !Ref SendDigestFunction }
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmsTopic]

  # ---- notify_slack ----

  NotifySlackFunction:
    Type: AWS::Serverless::Function
    Condition: HasSlack
    Properties:
      Description: Posts alerts and alarms to Slack, Teams and JSON webhooks.
      CodeUri: functions/notify_slack/
      Handler: app.handler
      Timeout: 300
      Role: !GetAtt NotifySlackRole.Arn
      LoggingConfig:
        LogGroup: !Ref NotifySlackLogs
      Environment:
        Variables:
          SLACK_SECRET_ARN: !Ref SlackSecretArn
          DEFAULT_SLACK_ROUTE: !Ref DefaultSlackRoute
          STATE_TABLE: !Ref StateTable
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt SlackQueue.Arn
            FunctionResponseTypes: [ReportBatchItemFailures]
            # A route's alerts are rolled up within a batch. Without all three settings Lambda
            # would spread one check's alerts over many small batches. Two is the lowest cap.
            BatchSize: 1000
            MaximumBatchingWindowInSeconds: 60
            ScalingConfig:
              MaximumConcurrency: 2

  NotifySlackRole:
    Type: AWS::IAM::Role
    Condition: HasSlack
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: { Service: lambda.amazonaws.com }
            Action: sts:AssumeRole
      Policies:
        - PolicyName: notify_slack
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref SlackSecretArn
              - Effect: Allow
                Action: dynamodb:DeleteItem
                Resource: !GetAtt StateTable.Arn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: ["delivery#*"]
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:PutItem]
                Resource: !GetAtt StateTable.Arn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: ["delivery#*", "thread#*"]
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt SlackQueue.Arn
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt NotifySlackLogs.Arn

  NotifySlackLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasSlack
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  NotifySlackErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasSlack
    Properties:
      AlarmDescription: >-
        notify_slack failed. Run `ddbudget doctor` to test the Slack secret; the queue retries by
        itself. See "The Slack notifier failed" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions:
        - { Name: FunctionName, Value: !Ref NotifySlackFunction }
      Statistic: Sum
      # Longer than the queue's wait between tries. This alarm goes through that queue too, so if
      # it cleared between tries, each failure would queue another message to fail on.
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmsTopic]

  SlackRefusalsAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasSlack
    Properties:
      AlarmDescription: >-
        A route refused an alert for good. Run `ddbudget doctor --send-test` and mend the route that
        it names. See "A route refused an alert" in docs/runbook.md.
      Namespace: ddbudget
      MetricName: SlackRefusals
      Dimensions:
        - { Name: service, Value: ddbudget }
        - { Name: stack, Value: !Ref AWS::StackName }
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmsTopic]

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasSlack
    Properties:
      AlarmDescription: >-
        Alerts could not be delivered and are kept for 14 days. Mend what `ddbudget doctor` names,
        then `ddbudget redrive`. See "Dead letters" in docs/runbook.md.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions:
        - { Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName }
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: ignore # An idle queue stops reporting, which is no sign that it is empty.
      AlarmActions: [!Ref AlarmsTopic]

  # ---- slack_command ----

  SlackCommandFunction:
    Type: AWS::Serverless::Function
    Condition: HasSlackCommand
    Properties:
      Description: Answers /budget from stored results.
      CodeUri: functions/slack_command/
      MemorySize: 1024 # For the CPU that comes with it: Slack waits three seconds.
      Handler: app.handler
      Timeout: 10
      Role: !GetAtt SlackCommandRole.Arn
      LoggingConfig:
        LogGroup: !Ref SlackCommandLogs
      Environment:
        Variables:
          SLACK_SECRET_ARN: !Ref SlackSecretArn
          SNAPSHOT_BUCKET: !Ref SnapshotBucket

  # These three are what SAM makes of a FunctionUrlConfig, under its names, so that a stack keeps its
  # URL. `sam deploy --guided` would ask about that even when it is not deployed, and stop on Enter.
  SlackCommandFunctionUrl:
    Type: AWS::Lambda::Url
    Condition: HasSlackCommand
    Metadata:
      checkov:
        skip:
          - id: CKV_AWS_258
            comment: Slack cannot sign for IAM. The handler checks Slack's own signature.
    Properties:
      TargetFunctionArn: !Ref SlackCommandFunction
      AuthType: NONE

  SlackCommandFunctionUrlPublicPermissions:
    Type: AWS::Lambda::Permission
    Condition: HasSlackCommand
    Properties:
      Action: lambda:InvokeFunctionUrl
      FunctionName: !Ref SlackCommandFunction
      Principal: "*"
      FunctionUrlAuthType: NONE

  SlackCommandFunctionURLInvokeAllowPublicAccess:
    Type: AWS::Lambda::Permission
    Condition: HasSlackCommand
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref SlackCommandFunction
      Principal: "*"
      InvokedViaFunctionUrl: true

  SlackCommandRole:
    Type: AWS::IAM::Role
    Condition: HasSlackCommand
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: { Service: lambda.amazonaws.com }
            Action: sts:AssumeRole
      Policies:
        - PolicyName: slack_command
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref SlackSecretArn
              - Effect: Allow
                Action: s3:ListBucket
                Resource: !GetAtt SnapshotBucket.Arn
              - Effect: Allow
                Action: s3:GetObject
                Resource:
                  - !Sub ${SnapshotBucket.Arn}/account/*
                  - !Sub ${SnapshotBucket.Arn}/results/*
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt SlackCommandLogs.Arn

  SlackCommandLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasSlackCommand
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  SlackCommandErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasSlackCommand
    Properties:
      AlarmDescription: >-
        slack_command failed. Read the error in its log and check signing_secret; alerts are not
        affected. See "The Slack command failed" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions:
        - { Name: FunctionName, Value: !Ref SlackCommandFunction }
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmsTopic]

Outputs:
  BudgetsTableName:
    Description: The budgets, one item each, keyed by name.
    Value: !Ref BudgetsTable
  AlertsTopicArn:
    Description: Every alert as JSON, for your own subscribers.
    Value: !Ref AlertsTopic
  EmailTopicArn:
    Description: Alerts as plain text, for email addresses.
    Value: !Ref EmailTopic
  StateTableName:
    Description: What has been sent, and what is waiting to be.
    Value: !Ref StateTable
  SnapshotBucketName:
    Description: What was fetched from Datadog, and each check's results.
    Value: !Ref SnapshotBucket
  AlarmsTopicArn:
    Description: The stack's own CloudWatch alarms.
    Value: !Ref AlarmsTopic
  FetchEstimatedFunctionName:
    Description: Invoked by `ddbudget run`.
    Value: !Ref FetchEstimatedFunction
  FetchProjectedFunctionName:
    Description: Invoked by `ddbudget run`.
    Value: !Ref FetchProjectedFunction
  FetchAttributionFunctionName:
    Description: Invoked by `ddbudget run`.
    Value: !Ref FetchAttributionFunction
  CheckBudgetsFunctionName:
    Description: Invoked by `ddbudget run`.
    Value: !Ref CheckBudgetsFunction
  SlackQueueUrl:
    Condition: HasSlack
    Description: Messages on their way to their routes.
    Value: !Ref SlackQueue
  DeadLetterQueueUrl:
    Condition: HasSlack
    Description: Messages that did not reach a route, for `ddbudget redrive`.
    Value: !Ref DeadLetterQueue
  SlackCommandUrl:
    Condition: HasSlackCommand
    Description: The request URL to give Slack for /budget.
    Value: !GetAtt SlackCommandFunctionUrl.FunctionUrl
