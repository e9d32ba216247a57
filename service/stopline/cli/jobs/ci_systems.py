"""What a CI system's variables say about the job that we are in."""

import re
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

Variables = Mapping[str, str]


class CiJob(NamedTuple):
    pipeline: str  # the same in all its jobs, and in every attempt at them
    job: str  # the same in every copy that `parallel` or a matrix makes, as far as the system says
    build: str | None
    link: str | None
    checkout: str | None
    retried: bool = False
    shard: str | None = None  # if the system itself split the job
    pull_request: bool = False


def _github(variables: Variables) -> CiJob | None:
    if not (run := variables.get("GITHUB_RUN_ID")):
        return None
    repository, attempt = variables.get("GITHUB_REPOSITORY"), variables.get("GITHUB_RUN_ATTEMPT", "1")
    link = f"{variables.get('GITHUB_SERVER_URL', 'https://github.com')}/{repository}/actions/runs/{run}"
    return CiJob(
        pipeline=f"{repository or 'github'}#{run}",
        job=variables.get("GITHUB_JOB", ""),
        build=variables.get("GITHUB_SHA"),  # of a pull request, the merge commit: that is what is checked out
        link=repository and link + f"/attempts/{attempt}" * ("GITHUB_RUN_ATTEMPT" in variables),
        checkout=variables.get("GITHUB_WORKSPACE"),
        retried=attempt != "1",
        pull_request="GITHUB_HEAD_REF" in variables,
    )


def _gitlab(variables: Variables) -> CiJob | None:
    if not (pipeline := variables.get("CI_PIPELINE_ID")):
        return None
    # A matrix sets CI_NODE_INDEX too, but its jobs need not be parts of one suite. Only `parallel: N` names them so.
    job, shard = variables.get("CI_JOB_NAME", ""), f"{variables.get('CI_NODE_INDEX')}/{variables.get('CI_NODE_TOTAL')}"
    return CiJob(
        pipeline=f"{variables.get('CI_PROJECT_PATH', 'gitlab')}#{pipeline}",
        job=job.removesuffix(f" {shard}"),
        build=variables.get("CI_COMMIT_SHA"),
        link=variables.get("CI_JOB_URL"),
        checkout=variables.get("CI_PROJECT_DIR"),
        retried=variables.get("CI_JOB_RETRY_COUNT", "0") != "0",
        shard=shard if job.endswith(f" {shard}") else None,
        pull_request="CI_MERGE_REQUEST_IID" in variables,
    )


def _buildkite(variables: Variables) -> CiJob | None:
    if not (build := variables.get("BUILDKITE_BUILD_ID") or variables.get("BUILDKITE_BUILD_NUMBER")):
        return None
    index, count = (variables.get(f"BUILDKITE_PARALLEL_JOB{more}", "") for more in ("", "_COUNT"))
    commit, link = variables.get("BUILDKITE_COMMIT"), variables.get("BUILDKITE_BUILD_URL")
    return CiJob(
        pipeline=f"{variables.get('BUILDKITE_PIPELINE_SLUG', 'buildkite')}#{build}",
        job=variables.get("BUILDKITE_STEP_KEY") or variables.get("BUILDKITE_STEP_ID", ""),
        build=None if commit == "HEAD" else commit,
        link=link and f"{link}#{variables.get('BUILDKITE_JOB_ID', '')}".rstrip("#"),
        checkout=variables.get("BUILDKITE_BUILD_CHECKOUT_PATH"),
        retried=variables.get("BUILDKITE_RETRY_COUNT", "0") != "0",
        shard=f"{int(index) + 1}/{count}" if index.isdecimal() and count.isdecimal() else None,  # it counts from 0
        pull_request=variables.get("BUILDKITE_PULL_REQUEST", "false") != "false",
    )


def _jenkins(variables: Variables) -> CiJob | None:
    tag, name, number = (variables.get(each, "") for each in ("BUILD_TAG", "JOB_NAME", "BUILD_NUMBER"))
    if not (tag.startswith("jenkins-") or (number and variables.keys() & {"JENKINS_URL", "JENKINS_HOME"})):
        return None
    # Each cell of a matrix project is a job of its own, named project/axis=value.
    project = re.sub(r"/[^/]*=[^/]*$", "", name)
    return CiJob(
        pipeline=f"{project}#{number}" if name and number else tag or f"jenkins#{number}",
        job=variables.get("STAGE_NAME") or name.removeprefix(project).lstrip("/"),
        build=variables.get("GIT_COMMIT"),
        link=variables.get("BUILD_URL"),
        checkout=variables.get("WORKSPACE"),
        pull_request="CHANGE_ID" in variables,
    )


def ci_job(environment: Variables) -> CiJob | None:
    variables = {name: value for name, value in environment.items() if value}
    found = next(filter(None, (read(variables) for read in (_github, _gitlab, _buildkite, _jenkins))), None)
    # A job may check out another commit than the one that set it off, as a scheduled test of a release branch does.
    return found and found._replace(build=_commit_in(found.checkout) or found.build)


def _commit_in(checkout: str | None) -> str | None:
    if checkout is not None and Path(checkout, ".git").exists():
        with suppress(OSError, subprocess.SubprocessError):
            command = ["git", "-C", checkout, "rev-parse", "--verify", "HEAD"]
            return subprocess.run(command, capture_output=True, text=True, check=True, timeout=30).stdout.strip()
    return None
