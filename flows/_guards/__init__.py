"""What must hold on every path: who the user is, the locks and the budgets."""
