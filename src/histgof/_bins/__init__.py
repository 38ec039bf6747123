"""Select the bins of a record, align them with another's, and add records up."""
