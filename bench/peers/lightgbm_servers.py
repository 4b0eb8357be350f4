"""The Python side of the serving benchmark: one LightGBM model, behind FastAPI, MLflow and ONNX Runtime.

prepare FOLDER   trains on FOLDER/bookings.json and saves the model in each form
onnx FOLDER      prints the microseconds that ONNX Runtime takes for one ready-made row
fastapi FOLDER | mlflow FOLDER   serves on a free loopback port, and prints its address
"""

import json
import os
import socket
import sys
import time
from pathlib import Path

import lightgbm
import numpy as np


def encode(records: list[dict], fields: dict[str, dict | None]) -> np.ndarray:
    """A text becomes its code, by a dictionary built once; a null or an unseen text becomes NaN."""
    rows = [
        [record.get(name) if codes is None else codes.get(record.get(name)) for name, codes in fields.items()]
        for record in records
    ]
    return np.array(rows, dtype=np.float64)


def load(folder: Path) -> tuple[lightgbm.Booster, dict]:
    return lightgbm.Booster(model_file=folder / "model.txt"), json.loads((folder / "fields.json").read_text())


def save_for_mlflow(folder: Path, booster: lightgbm.Booster, fields: dict) -> None:
    import mlflow.pyfunc

    class Model(mlflow.pyfunc.PythonModel):
        def predict(self, context, model_input, params=None):
            return booster.predict(encode(model_input.to_dict("records"), fields), num_threads=1)

    mlflow.pyfunc.save_model(str(folder / "mlflow"), python_model=Model(), pip_requirements=[])


def prepare(folder: Path) -> None:
    import onnxmltools
    from onnxmltools.convert.common.data_types import FloatTensorType

    data = json.loads((folder / "bookings.json").read_text())
    records = data["records"]
    texts = {name: sorted({row[name] for row in records if isinstance(row[name], str)}) for name in records[0]}
    fields = {name: {text: code for code, text in enumerate(seen)} or None for name, seen in texts.items()}
    matrix, labels = encode(records, fields), np.array(data["labels"])
    params = {"objective": "binary", "num_leaves": 31, "verbose": -1}
    categories = [place for place, codes in enumerate(fields.values()) if codes]
    booster = lightgbm.train(params, lightgbm.Dataset(matrix, labels, categorical_feature=categories), 100)
    booster.save_model(folder / "model.txt")
    (folder / "fields.json").write_text(json.dumps(fields))
    save_for_mlflow(folder, booster, fields)

    # The converter spells a category split as a chain of nodes, so ONNX Runtime gets plain number splits, its best case.
    numeric = lightgbm.train(params, lightgbm.Dataset(matrix, labels), 100)
    inputs = [("rows", FloatTensorType([None, len(fields)]))]
    (folder / "model.onnx").write_bytes(onnxmltools.convert_lightgbm(numeric, initial_types=inputs, zipmap=False).SerializeToString())
    matrix.astype(np.float32).tofile(folder / "rows.f32")


def time_onnx(folder: Path) -> None:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(folder / "model.onnx", options)
    rows = np.fromfile(folder / "rows.f32", dtype=np.float32).reshape(-1, 1, session.get_inputs()[0].shape[1])
    feeds = [{"rows": row} for row in rows]
    for _ in ("warm-up", "measured"):
        began = time.perf_counter()
        for feed in feeds:
            session.run(["probabilities"], feed)
    print((time.perf_counter() - began) / len(feeds) * 1e6)


def fastapi_app(folder: Path):
    """Written for speed: no pydantic, no pandas, no thread pool, and orjson both ways."""
    import orjson
    from fastapi import FastAPI, Request, Response

    booster, fields = load(folder)
    app = FastAPI()

    @app.post("/predict")
    async def predict(request: Request) -> Response:
        scores = booster.predict(encode(orjson.loads(await request.body())["records"], fields), num_threads=1)
        answers = [{"prediction": int(score >= 0.5), "probability": score} for score in scores.tolist()]
        return Response(orjson.dumps({"predictions": answers}), media_type="application/json")

    return app


def mlflow_app(folder: Path):
    """The application that `mlflow models serve` runs."""
    from mlflow.pyfunc import load_model, scoring_server

    return scoring_server.init(load_model(str(folder / "mlflow")))


def serve(app) -> None:
    import uvicorn

    listener = socket.create_server(("127.0.0.1", 0))
    print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    config = uvicorn.Config(app, loop="uvloop", http="httptools", access_log=False, log_level="critical")
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", ORT_DISABLE_TELEMETRY="1")
    actions = {
        "prepare": prepare,
        "onnx": time_onnx,
        "fastapi": lambda folder: serve(fastapi_app(folder)),
        "mlflow": lambda folder: serve(mlflow_app(folder)),
    }
    actions[sys.argv[1]](Path(sys.argv[2]))
