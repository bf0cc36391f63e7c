"""SAM's own transform, which makes of a template what CloudFormation is given."""

import copy
from functools import cache
from pathlib import Path

from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator

from ddbudget_sandbox.aws.template import Json, read_template


@cache
def transformed_resources(root: Path) -> Json:
    """Of the template.yaml in this folder."""
    template = copy.deepcopy(read_template(root))
    for resource in template["Resources"].values():
        for key in {"CodeUri", "ContentUri"} & resource["Properties"].keys():
            resource["Properties"][key] = "s3://uploaded/code.zip"
    return Translator({}, Parser()).translate(template, {})["Resources"]
