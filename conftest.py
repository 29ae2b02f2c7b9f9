"""The examples in docstrings run as tests, with `fem` and `np` already imported."""

import numpy as np
import pytest

import fem


@pytest.fixture(autouse=True)
def _names_of_examples(doctest_namespace):
    doctest_namespace.update(fem=fem, np=np)
