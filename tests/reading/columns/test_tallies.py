"""Columns that count units are never dropped in silence, and no advice inverts them."""

import pytest

from gemcmc import DataError, GemcmcWarning, Lifetimes

ROWS = "\n1,3,1000\n2,5,1100\n3,9,950"
FIELD = Lifetimes([1, 2, 3] * 2, failed=[1, 1, 1, 0, 0, 0], counts=[3, 5, 9, 1000, 1100, 950])
STATED = ",Status\n1,3,F\n2,5,F\n6,4000,S"
GROUPED = Lifetimes([1, 2, 6], failed=[1, 1, 0], counts=[3, 5, 4000])


def advice(read, text, **options):
    with pytest.raises(DataError) as caught:
        read(text, **options)
    return caught.value


@pytest.mark.parametrize(
    "failed", ["Returns", "No. of claims", "Failures", "Removals", "Units failed", "Repair count"]
)
@pytest.mark.parametrize(
    "censored", ["Still in field", "Survivors", "In service", "Units surviving", "Suspensions"]
)
def test_two_tallies_get_the_options_that_read_them(read, failed, censored):
    text = f"Months in service,{failed},{censored}{ROWS}"
    error = advice(read, text)
    assert f"failed={failed!r}, censored={censored!r}" in str(error)
    assert "--count" not in error.for_command_line()
    assert read(text, failed=failed, censored=censored) == FIELD


@pytest.mark.parametrize(
    "options",
    [
        {"counts": "Survivors"},
        {"counts": "Returns"},
        {"failed": "Returns"},
        {"failed": "all"},
        {"failed": "all", "censored": "Survivors"},
        {"time": "Months", "survivor_ages": "Survivors"},
    ],
)
def test_an_option_for_one_tally_does_not_drop_the_other(read, options):
    error = advice(read, f"Months,Returns,Survivors{ROWS}", **options)
    assert "--failed Returns --censored Survivors" in error.for_command_line()


@pytest.mark.parametrize("total", ["Shipped", "Units at risk", "Qty", "Number installed"])
@pytest.mark.parametrize("options", [{}, {"counts": "Failures"}])
def test_a_population_is_not_dropped_or_taken_for_survivors(read, total, options):
    error = advice(read, f"Months,Failures,{total}{ROWS}", **options)
    assert "no column counts the survivors" in str(error)
    assert "counts=" not in str(error)
    assert f"censored={total!r}" not in str(error)


def test_a_running_total_of_survivors_is_not_added_up(read):
    text = "Months,Failures,Survivors\n1,3,97\n2,0,97\n3,5,90"
    assert "running total" in str(advice(read, text))
    assert read(text.replace("Survivors", "Suspensions")).units == 292


def test_tallies_beside_an_unknown_time_are_not_only_offered_as_lists(read):
    error = advice(read, f"Period,Failures,Survivors{ROWS}")
    assert "--time Period --failed Failures --censored Survivors" in error.for_command_line()


def test_survivors_beside_an_unknown_name_are_never_offered_as_failures(read):
    error = advice(read, f"Months,Widgets,Survivors{ROWS}")
    assert "failed='COLUMN', censored='Survivors'" in str(error)
    assert "counts=" not in str(error)


def test_tallies_take_part_in_finding_the_decimal_mark(read):
    text, options = "Months;Returns;Survivors\n1;3;1.000\n2;5;1.100\n3;9;950", {"failed": 2}
    assert "decimal=" in str(advice(read, text, censored=3, **options))
    assert read(text, censored=3, decimal=",", **options) == FIELD


@pytest.mark.parametrize("name", ["Claims", "Returns", "Failures", "Removals", "Repairs"])
def test_a_tally_beside_states(read, name):
    assert f"counts={name!r}" in str(advice(read, f"Months,{name}{STATED}"))
    assert read(f"Months,{name}{STATED}", counts=name) == GROUPED
    assert read(f"Months,{name}{STATED}", ignore=name).units == 3


@pytest.mark.parametrize(
    "text",
    [
        f"Months,Widgets{STATED}",
        "Hours,Widgets\n24,3\n48,1\n168,7",
        "Hours,Widgets,Status\n17.3,1,F\n9.1,2,F\n50,400,S",
    ],
)
def test_unknown_whole_numbers_in_a_grouped_table_warn(read, text):
    with pytest.warns(GemcmcWarning, match="'Widgets' was ignored.*counts='Widgets'"):
        assert read(text).units == 3
    assert read(text, ignore="Widgets").units == 3
    assert read(text, counts="Widgets").units > 3


@pytest.mark.parametrize(
    "name",
    ["ID", "Serial number", "Temperature", "Load", "Claim no", "Humidity", "Gap (mm)", "Batch"],
)
def test_ordinary_extra_columns_are_ignored_without_fuss(read, name):
    assert read(f"Months,{name}{STATED}").units == 3


def test_an_unknown_covariate_of_single_units_is_ignored_without_fuss(read):
    assert read("Hours,Widgets,Status\n410,30,F\n98,45,F\n1200,38,S").units == 3
