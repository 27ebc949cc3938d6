"""From any estimator's answer to a result: the match with the record, the diagnoses, the grades, tables and figures."""
