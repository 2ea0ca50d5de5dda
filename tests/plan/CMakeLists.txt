kq_test(plan kq_plan)
