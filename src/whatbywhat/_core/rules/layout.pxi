# What the engine and a user's compiled function give each other.


cpdef enum World:
    # The numbers that the loop is given: these, and then P for each `WorldRow`.
    WORLD_STEP, WORLD_AGENTS, WORLD_CLOSING_PRICE, WORLD_KEY_OFFSET, WORLD_KEY_TWIST
    WORLD_WALKER, WORLD_ROWS


cpdef enum WorldRow:
    # Factors from stored numbers to the user's and back, and the mean holdings.
    TO_USER_HOLDING, TO_USER_PRICE, TO_STORED_HOLDING, TO_STORED_PRICE, MEAN_HOLDING
    WORLD_ROW_COUNT


cpdef enum RuleRow:
    # Its first rows of work. A lane's fault is 0, or else a `Fault`, plus 256 if it is the second
    # partner's, plus 512 times the product or the column. Its results or trades follow.
    FAULT_ROW, VALUE_ROW, TRADE_COUNT_ROW, RULE_ROWS
