# The paper's procedure: bound the largest class, then test each p with step2.
name: two_stage
