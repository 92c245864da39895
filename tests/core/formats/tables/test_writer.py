import csv
import io

import numpy as np
import pyarrow as pa
import pytest

from pima_core.formats.tables import read_table, write_csv, write_parquet


def written(write, *parts):
    file = io.BytesIO()
    write(parts, file)
    return file


@pytest.mark.parametrize("write", [write_csv, write_parquet])
def test_parts_come_back_as_one_table_bit_for_bit(write):
    values = np.random.default_rng(0).normal(size=4) * [1e-12, 1, 1e3, 1e15]
    data = pa.table({"id": ["007", "-1", 'a "b", c', "x;y"], "MW, net": values})
    table = read_table(written(write, data[:2], data[2:]), expected=["id"])
    assert table.text("id") == data["id"].to_pylist()
    assert table.numbers("MW, net").tolist() == values.tolist()


@pytest.mark.parametrize("encode", [pa.array, lambda cells: pa.array(cells).dictionary_encode()])
def test_text_that_a_spreadsheet_would_run_stays_text(encode):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1"]
    text = written(write_csv, pa.table({"=name": encode([*formulas, "-5", "a=b"])})).getvalue().decode()
    cells = [row[0] for row in csv.reader(io.StringIO(text))]
    assert cells == ["'=name", *(f"'{formula}" for formula in formulas), "-5", "a=b"]
