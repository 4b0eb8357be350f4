"""Pings and scores through MLflow's own client. Usage: BASE_ADDRESS RECORDS_JSON"""

import json
import sys

import pandas as pd
from mlflow.pyfunc.scoring_server.client import ScoringServerClient

client = ScoringServerClient("127.0.0.1", 0)
client.url_prefix = sys.argv[1]
client.ping()
answer = client.invoke(pd.DataFrame(json.loads(sys.argv[2])))
print(json.dumps({"version": client.get_version(), "predictions": answer["predictions"]}))
