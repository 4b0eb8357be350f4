"""Serves one scikit-learn model with MLflow's scoring server, and saves it as ONNX too. Usage: FOLDER"""

import socket
import sys
from pathlib import Path

import mlflow.sklearn
import numpy as np
import pandas as pd
import uvicorn
from mlflow.models import infer_signature
from mlflow.pyfunc import load_model, scoring_server
from skl2onnx import to_onnx
from sklearn.linear_model import LogisticRegression

folder = Path(sys.argv[1])
frame = pd.DataFrame(np.random.default_rng(1).normal(size=(300, 2)), columns=["nights", "rate"])
labels = np.where(frame.nights > 0.5, "long", np.where(frame.rate > 0, "dear", "cheap"))
model = LogisticRegression().fit(frame, labels)
(folder / "model.onnx").write_bytes(to_onnx(model, frame.to_numpy(np.float32)).SerializeToString())
mlflow.sklearn.save_model(
    model, folder / "model", signature=infer_signature(frame), serialization_format="cloudpickle", pip_requirements=[]
)

app = scoring_server.init(load_model(str(folder / "model")))
listener = socket.create_server(("127.0.0.1", 0))
print(f"listening at http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
uvicorn.Server(uvicorn.Config(app, log_level="error")).run([listener])
