//! A solve that cannot go on names the field and the time.

use super::solved::Solved;

fn breakdown(equation: &str, start: &str) -> String {
    let model = format!(
        "fields = ['x(t)', 'y(t)', 'sum(t)']\nequations = ['x_t = -x', '{equation}', 'sum = x + y']
        conditions = ['x(t=0) = 1', {start}]\nparameters = {{ a = 2 }}\ndomain = {{ t = [0, 1000] }}"
    );
    Solved::new(&model, "sum", &[1000.0]).breakdown()
}

#[test]
fn each_kind_of_breakdown_is_named_with_its_field_and_time() {
    assert_eq!(breakdown("y_t = a*y^2", "'y(t=0) = 1'"), "`y` grows without bound near t = 0.5");
    assert!(breakdown("y_t = a*y", "'y(t=0) = 1'").starts_with("`y` grows without bound near t = 35"));
    assert_eq!(breakdown("y_t = sqrt(a - t)", "'y(t=0) = 1'"), "the equation for `y` has no finite value near t = 2");
    assert_eq!(breakdown("y_t = log(-a*y)", "'y(t=0) = 1'"), "the equation for `y` has no finite value near t = 0");
    assert_eq!(breakdown("y_t = -y", "'y(t=0) = log(-a)'"), "the conditions give `y` no finite value near t = 0");
    assert!(
        breakdown("y^2 = a - t + 0*x", "")
            .starts_with("the equation for `y` has no root that can be followed near t = ")
    );
    assert!(breakdown("y_t = -a/y", "'y(t=0) = 1'").ends_with("near t = 0.25"));
}
