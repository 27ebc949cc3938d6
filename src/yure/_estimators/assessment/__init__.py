"""From any estimator's solution to a result: the match with the record, the doubts, the tables and figures."""
