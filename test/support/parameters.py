"""Reading and setting another node's parameters."""

from support.ros import spin_until


def ask(node, target, question, *arguments, alive=()):
    """Call a method of AsyncParameterClient. It asks again, since an answer to a stranger may be lost."""
    from rclpy.parameter_client import AsyncParameterClient

    client = AsyncParameterClient(node, target)
    spin_until(node, client.services_are_ready, target, alive=alive)
    asked = [getattr(client, question)(*arguments)]
    timer = node.create_timer(2.0, lambda: asked.append(getattr(client, question)(*arguments)))
    answers = spin_until(node, lambda: [one for one in asked if one.done()], question, alive=alive)
    node.destroy_timer(timer)
    return answers[0].result()


def values_of(node, target, *names, alive=()):
    from rclpy.parameter import parameter_value_to_python

    answer = ask(node, target, "get_parameters", list(names), alive=alive)
    return [parameter_value_to_python(value) for value in answer.values]
